"""What do all the studies say together?"""
