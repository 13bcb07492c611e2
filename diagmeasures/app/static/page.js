// Conveniences only: every form works without this file.
const form = document.getElementById("analysis");
const file = document.getElementById("file");

function openFile() {
  if (!file.files.length) return;
  if (file.files[0].size <= file.dataset.most * 2 ** 20) {
    form.requestSubmit();
    return;
  }
  const message = document.getElementById("file-error") || document.createElement("p");
  Object.assign(message, { id: "file-error", className: "error", role: "alert" });
  message.textContent = file.dataset.tooLarge;
  file.parentElement.append(message);
  file.value = "";
}

if (file) {
  document.getElementById("open")?.remove();
  file.addEventListener("change", openFile);
  // Anywhere on the page, since the browser would otherwise leave it to show the file.
  document.addEventListener("dragover", (event) => event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    file.files = event.dataTransfer.files;
    openFile();
  });
}

// A tab takes along what has been typed but not yet sent.
for (const link of form ? document.querySelectorAll("[data-tab]") : []) {
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const tab = document.createElement("input");
    form.append(Object.assign(tab, { type: "hidden", name: "leaving_for", value: link.dataset.tab }));
    form.submit();
    tab.remove();
  });
}

// A cut-off belongs to its column, and a formula takes the place of all of them.
for (const field of document.querySelectorAll(".term")) {
  field.querySelector("select").addEventListener("change", () => (field.querySelector("input").value = ""));
}
document.getElementById("formula")?.addEventListener("input", () => {
  document.querySelectorAll(".term > select, .marker > select, .term input, #group").forEach((x) => (x.value = ""));
});

// A field that matters only to some questions appears with them.
const question = document.getElementById("question");
function showFieldsOfQuestion() {
  for (const field of document.querySelectorAll("[data-questions]")) {
    field.hidden = !field.dataset.questions.split(" ").includes(`ask-${question.value}`);
  }
}
if (question) {
  question.addEventListener("change", showFieldsOfQuestion);
  showFieldsOfQuestion();
}

const working = document.getElementById("working");
if (working) {
  form.addEventListener("submit", () => (working.textContent = "Working..."));
  window.addEventListener("pageshow", () => (working.textContent = ""));
}
