package cache

import "encoding/json"

// ReadJSON returns the value that WriteJSON kept. An entry that does not decode as a T counts as missing.
func ReadJSON[T any](c *Cache, key Key) (T, bool) {
	var value, none T
	if data, ok := c.Read(key); !ok || json.Unmarshal(data, &value) != nil {
		return none, false
	}
	return value, true
}

// WriteJSON keeps a value. Like Write, it reports no failure, since the value can be worked out again.
func WriteJSON[T any](c *Cache, key Key, value T) {
	if data, err := json.Marshal(value); err == nil {
		c.Write(key, data)
	}
}
