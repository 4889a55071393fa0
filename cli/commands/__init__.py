"""The commands, by topic. Each calls the public interface and prints its answer."""
