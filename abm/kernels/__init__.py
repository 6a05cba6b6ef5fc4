"""The tools from which kernels are built: draws, sets and blocks of agents, firms, beliefs."""
