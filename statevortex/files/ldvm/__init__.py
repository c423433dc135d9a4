"""The files of LDVM v2.5."""
