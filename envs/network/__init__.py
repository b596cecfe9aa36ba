"""A network of stations with storage and solar, priced by one provider (Luo, Huang and Gupta)."""
