import { runTask } from "../../proxy/task.ts";
import { startFunctions } from "./functions.ts";

await runTask("functions", startFunctions);
