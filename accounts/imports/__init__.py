"""Reading files of accounts and readings. An import is all or nothing, and a repeat changes nothing."""
