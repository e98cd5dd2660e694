"""The experiments of Chen and Luedtke's section 6, beside their published figures."""
