import "../editor.js";
import "./anchors.js";
import "./columns.js";
import "./composer.js";
import "./filters.js";
import "./following.js";
import "./socket.js";
