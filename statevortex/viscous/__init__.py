"""The plane Navier-Stokes equations round the outline of a rigid section."""
