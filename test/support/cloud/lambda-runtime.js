// Runs the function in the working folder, as Lambda's runtime does.
import { pathToFileURL } from "node:url";

const [file, name] = process.argv[2].split(".");
const { [name]: handler } = await import(pathToFileURL(`${file}.mjs`));

process.on("disconnect", () => process.exit());
process.on("message", async ({ id, event, deadline }) => {
  try {
    const result = await handler(event, {
      awsRequestId: String(id),
      getRemainingTimeInMillis: () => deadline - Date.now(),
    });
    process.send({ id, result });
  } catch (error) {
    process.send({ id, error: String(error) });
  }
});
process.send({ id: 0 });
