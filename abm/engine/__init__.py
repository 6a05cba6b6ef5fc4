"""The contract that every model meets, and the loop that lives it. It knows no model."""
