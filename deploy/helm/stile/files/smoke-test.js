// For helm test: every URL among the arguments must answer 200.
for (const url of process.argv.slice(1)) {
  const outcome = await fetch(url, { signal: AbortSignal.timeout(10_000) }).then(
    ({ status }) => status,
    (error) => error.cause?.message ?? error.message,
  );
  console.log(`${url}: ${outcome}`);
  if (outcome !== 200) process.exitCode = 1;
}
