-- For wrk, with one thread. Arguments: a file with one request's headers a line, and the line to start after.
local requests, at, worker = {}, 0, nil
wrong = 0

function setup(thread)
  worker = thread
end

function init(args)
  local start = "GET /api/user HTTP/1.1\r\nHost: " .. wrk.headers["Host"] .. "\r\nAccept: application/json\r\n"
  for line in io.lines(args[1]) do
    requests[#requests + 1] = start .. line:gsub("\t", "\r\n") .. "\r\n"
  end
  at = tonumber(args[2])
end

function request()
  at = at % #requests + 1
  return requests[at]
end

function response(status, _, body)
  if status ~= 200 or not body:find('"email":"user', 1, true) then
    wrong = wrong + 1
    example = status .. " " .. body
  end
end

function done(summary, latency)
  local errors = summary.errors
  io.stderr:write(worker:get("example") or "")
  print(string.format('{"requests":%d,"seconds":%f,"p50":%f,"p99":%f,"worst":%f,"wrong":%d,"lost":%d}',
    summary.requests, summary.duration / 1e6,
    latency:percentile(50) / 1e3, latency:percentile(99) / 1e3, latency.max / 1e3,
    worker:get("wrong"), errors.connect + errors.read + errors.write + errors.timeout))
end
