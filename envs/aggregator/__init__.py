"""An aggregator that trades between EV owners and the wholesale market (Mousavi et al.)."""
