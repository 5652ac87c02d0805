// A Node whose shutdown waits for ever for one of V8's threads, as Node 22 and later do on rare occasions.
process.reallyExit = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
