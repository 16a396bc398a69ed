"""Getting tasks done: from the cache, in processes on this machine, or on a cluster."""
