"""The linear algebra behind Newton's steps, for values and for stocks."""
