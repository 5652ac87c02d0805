// Runs in the exported page, after the player's own script.
const player = AsciinemaPlayer.create(
  { data: document.getElementById("cast").textContent },
  document.getElementById("player"),
  { fit: "width", preload: true, controls: true },
);
// The last screen stands as the poster. With the player's own poster option, the first seek shows a blank screen.
player.seek("100%");
const text = document.getElementById("text");

text.addEventListener("click", async (event) => {
  const line = event.target.closest(".line");
  // Dragging over the text to copy it is not a click on a line.
  if (!line || !getSelection().isCollapsed) return;
  text.querySelector(".current")?.classList.remove("current");
  line.classList.add("current");
  // Just past the line's first byte, so that the line is on the screen.
  await player.seek(Number(line.dataset.time) + 0.001);
  document.getElementById("player").scrollIntoView({ block: "nearest", behavior: "smooth" });
});
