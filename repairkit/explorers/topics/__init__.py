"""One module of explorers a topic. Each is found and imported on first use."""
