#!lua
-- Make some writes if the flight is as the writer read it, and end the writer's hold.
--
-- KEYS  the flight's keys, then the partition's keys that the writes name
-- ARGV  version read, new version (the same if the flight does not change), holder,
--       retention in ms; then each write as its length, command, key and arguments
-- Returns 1 if the writes are made, now or by an earlier run of this very call, and else 0
--include flight

local flight = open_flight(1)
local read, new, holder, retention = unpack(ARGV, 1, 4)

if flight.holder == holder then
  redis.call('HDEL', flight.state, 'holder', 'held_until')
end
if flight.version ~= read then return flight.version == new and 1 or 0 end
if new ~= read and held_against(flight, holder) then return 0 end

local at = 5
while at <= #ARGV do
  local last = at + ARGV[at]
  redis.call(unpack(ARGV, at + 1, last))
  at = last + 1
end
if new ~= read then
  redis.call('HSET', flight.state, 'version', new)
  keep_until(flight, deadline_of(flight, retention))
end
return 1
