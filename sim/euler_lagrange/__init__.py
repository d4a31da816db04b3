"""Any Euler-Lagrange plant under the stand-alone law."""
