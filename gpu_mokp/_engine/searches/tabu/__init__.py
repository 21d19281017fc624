"""Barichard and Hao's tabu searches, and the evaluator of their neighbourhood."""
