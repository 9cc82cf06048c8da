#!lua flags=allow-oom
-- Take a flight off the index of those that may need attention, until a given time, unless it or
-- the policies have changed since the caller read them.
--
-- KEYS  the flight's state; its partition's revision, attention and attention due
-- ARGV  the flight's id, version read, the caller's revision of the policies, the time in ms
--       ("" for ever)

local state, revision, attention, attention_due = unpack(KEYS)
local flight, version_read, revision_read, due = unpack(ARGV)

if redis.call('HGET', state, 'version') ~= version_read then return end
if tonumber(redis.call('GET', revision) or 0) > tonumber(revision_read) then return end
redis.call('SREM', attention, flight)
if due == '' then return redis.call('ZREM', attention_due, flight) end
redis.call('ZADD', attention_due, due, flight)
