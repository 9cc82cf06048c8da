"""The least that a Litestar route can do with an event: one EVALSHA that stores its bytes."""

import sys
from itertools import count

import uvicorn
from litestar import Litestar, Request, post
from redis.asyncio import Redis

redis = Redis.from_url(sys.argv[2])
store = redis.register_script("return redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])")
numbers = count()


@post("/v1/events", status_code=200)
async def send_event(request: Request) -> dict[str, int]:
    await store(keys=["bare"], args=[next(numbers) % 10_000, await request.body()])
    return {"applied": 1}


app = Litestar([send_event], openapi_config=None, logging_config=None)
uvicorn.run(app, port=int(sys.argv[1]), log_config=None, access_log=False, server_header=False)
