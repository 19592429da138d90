import { getObject, headObject, signedFetch } from "s3-seam";
import { equal, rejects, sameBytes } from "../portable/assert.mjs";
import { noise, streamOf } from "../portable/samples.mjs";

const statesLength = (runtime) => !/Deno|edge/.test(runtime);

export default {
  async "a stream of known size is sent, or refused unread"({ env, key, runtime }) {
    const bytes = noise(300_000);
    const body = streamOf(bytes);
    const sending = signedFetch(key, { env, method: "PUT", body, size: bytes.length });
    if (statesLength(runtime)) {
      await sending;
      sameBytes(await (await getObject(key, { env })).bytes(), bytes);
    } else {
      await rejects(sending, "STORAGE_UNSUPPORTED");
      equal(body.locked, false);
    }
  },

  async "a stream of another size stores nothing"({ env, key, runtime }) {
    async function* twoChunks() {
      yield* ["12345", "6"];
    }
    for (const size of [0, 4, 5, 7]) {
      const code = statesLength(runtime) ? "STORAGE_INTEGRITY_MISMATCH" : "STORAGE_UNSUPPORTED";
      const error = await rejects(signedFetch(key, { env, method: "PUT", body: twoChunks(), size }), code);
      equal([error.mayHaveApplied, await headObject(key, { env })], [undefined, null]);
    }
  },
};
