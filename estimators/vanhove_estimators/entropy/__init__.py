"""The density and entropy of marks on a manifold (Alonso-Ruiz and Spodarev)."""
