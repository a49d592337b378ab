"""The FIX 4.2 gateway: `gateway` is the actor, and `server` the loop that owns its sockets."""
