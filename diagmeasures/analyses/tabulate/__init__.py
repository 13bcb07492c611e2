"""What are the counts?"""
