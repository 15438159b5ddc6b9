"""One module of pictures a topic. Each is found and imported on first use."""
