"""What every stage uses: messages, stored files, the cache, and the loading of plugins."""
