// Values that all tabs of this browser share, and that outlast a page. Where a browser allows no storage,
// they last as long as the page.

const own = new Map();

export function recall(key) {
  try {
    return own.get(key) ?? JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    own.set(key, value);
  }
}
