// The scripts of the table of cases.
import "./commands.js";
import "./details.js";
import "./keys.js";
