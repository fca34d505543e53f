"""What all compiled work shares: arrays, the compiler and its cache, time limits and threads."""
