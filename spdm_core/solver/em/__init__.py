"""The paper's EM and our annealed EM."""
