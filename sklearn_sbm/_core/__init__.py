"""What the four models share: input, starts, chains, draws and summaries."""
