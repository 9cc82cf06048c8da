-- Store events that come from outside the service. Include this after `batch` and `listing`.

-- Store one flight's checked batch, and update the flight's expiry, indexes and queue. `partition`
-- has the keys `unsettled`, `departures`, `listings` and `attention`. With `is_news`, the flight
-- gets a new version even if its records have not changed.
local function receive(batch, partition, version, retention, actor, is_news)
  local flight = batch.flight
  -- Its events are still kept, but must not hide the loss by making a key anew.
  local damaged = has_lost_keys(flight)
  -- A reader who has the version before can then catch up on this event alone.
  local at_the_gate = flight.version and #batch.events == 1 and not is_news
    and batch.events[1].key:match('^[ask]:') and redis.call('EXISTS', flight.rejected) == 0
  local changed, moved = store_batch(batch, version, 'actor', actor)
  if not (changed or is_news) then return end

  if not changed then redis.call('HSET', flight.state, 'version', version) end
  if not flight.version then claim_format(flight) end
  if at_the_gate then
    local event = encode({ batch.events[1].entry })
    redis.call('HSET', flight.state, 'last_change', flight.version .. version .. event)
  end
  if damaged then redis.call('HSET', flight.state, 'damaged', 1) end
  local deadline = deadline_of(flight, retention)
  if damaged or deadline ~= flight.kept_until then keep_until(flight, deadline) end
  if moved or not (flight.version or damaged) then
    local listing = moved and batch.listing or incomplete_listing(flight.id, now)
    relist(partition.departures, partition.listings, flight.id, listing)
  end
  redis.call('SADD', partition.attention, flight.id)
  -- Queued in the same call as the event, so a crash cannot lose a revocation. Flights with
  -- awards go ahead of the others, and take their turn by time.
  if redis.call('EXISTS', flight.awards) == 1 then
    redis.call('ZADD', partition.unsettled, 'LT', now - DAY, flight.id)
  elseif batch.settle or flight.oversold or damaged or is_news then
    redis.call('ZADD', partition.unsettled, 'LT', now, flight.id)
  end
end
