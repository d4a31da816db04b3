"""The control laws, one to a file. Each is an add-on to PID: u = −(Λ s + add-on)."""
