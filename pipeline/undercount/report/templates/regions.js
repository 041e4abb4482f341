(() => {
  const table = document.getElementById("regions");
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const numeric = rows.some((row) => "order" in row.cells[column].dataset);
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((first, second) => {
      const [a, b] = [first.cells[column], second.cells[column]];
      if (!numeric) return sign * a.textContent.localeCompare(b.textContent);
      // A missing value goes last in either direction.
      return ("order" in b.dataset) - ("order" in a.dataset) || sign * (a.dataset.order - b.dataset.order) || 0;
    });
    table.tBodies[0].append(...rows);
  }));

  document.getElementById("search").addEventListener("input", (event) => {
    const wanted = plain(event.target.value);
    rows.forEach((row) => { row.hidden = !plain(`${row.cells[0].textContent} ${row.dataset.region}`).includes(wanted); });
    const shown = rows.filter((row) => !row.hidden).length;
    document.getElementById("count").textContent = wanted ? `${shown} of ${rows.length}` : "";
  });
})();
