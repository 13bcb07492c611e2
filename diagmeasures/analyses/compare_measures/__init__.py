"""Which measure?"""
