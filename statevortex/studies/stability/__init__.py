"""Small motions: the linear fit, state-space matrices and flutter."""
