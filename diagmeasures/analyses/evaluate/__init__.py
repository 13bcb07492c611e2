"""How good is the test?"""
