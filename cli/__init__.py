"""One thin module per command. Each imports the simulator only when it runs, so --help is quick."""
