"""Which modality is better, whoever reads it?"""
