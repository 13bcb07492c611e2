"""With how many subjects?"""
