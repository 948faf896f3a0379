// Parse text through a running daemon, with nothing but ZeroMQ and msgpack. See docs/protocol.md.
//
//   npm install
//   node parse.mjs "$(cascadeparse status --json | jq -r .address)" "The bear sleeps in a cave."

import { randomUUID } from "node:crypto";
import { decode, encode } from "@msgpack/msgpack";
import { Dealer } from "zeromq";

const [address, text] = process.argv.slice(2);
const socket = new Dealer({ receiveTimeout: 30_000, linger: 0 });
socket.connect(address);

await socket.send(encode({ v: 1, id: randomUUID(), op: "parse", items: [{ text }] }));
const reply = decode((await socket.receive())[0]);
socket.close();
if (reply.error) throw new Error(`${reply.error.code}: ${reply.error.message}`);

for (const line of new TextDecoder().decode(reply.result.records).split("\n").filter(Boolean)) {
  const record = JSON.parse(line);
  // Offsets count code points, where JavaScript's strings count UTF-16 units.
  const characters = [...record.text];
  const phrases = record.chunks.map(([start, end]) =>
    characters.slice(record.offsets[start][0], record.offsets[end - 1][1]).join(""),
  );
  console.log(JSON.stringify({ id: record.id, score: record.score, phrases }));
}
