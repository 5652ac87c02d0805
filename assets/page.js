// Runs in the exported page, after the player's own script.
const player = AsciinemaPlayer.create(
  { data: document.getElementById("cast").textContent },
  document.getElementById("player"),
  { fit: "width", preload: true, controls: true, poster: document.getElementById("player").dataset.poster },
);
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
