"""Reads the messages of LangChain and LangGraph, from Python and from JavaScript.

spellings   Tells whether a value is a message, and takes off what each serialiser puts around its fields.
messages    Translates one message. `blocks` does its content, and `facts` its model and usage.
states      Finds the messages in a list, a graph's state or an update.
joining     Puts together what a program printed piece by piece. `chunks` does that for a streamed message.
pretty      Reads the text of `pretty_print`.
"""
