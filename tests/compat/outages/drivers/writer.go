// The writer for gomemcache; see live.py.
package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/bradfitz/gomemcache/memcache"
)

func main() {
	input := bufio.NewReader(os.Stdin)
	var cases []struct{ Servers []string }
	var keys []string
	line, _ := input.ReadBytes('\n')
	if err := json.Unmarshal(line, &[]any{&cases, &keys}); err != nil {
		log.Fatal(err)
	}
	var clients []*memcache.Client
	for _, each := range cases {
		clients = append(clients, memcache.New(each.Servers...))
	}
	for {
		var number int
		var value string
		if _, err := fmt.Fscanln(input, &number, &value); err != nil {
			return
		}
		for _, key := range keys {
			_ = clients[number].Set(&memcache.Item{Key: key, Value: []byte(value)})
		}
		fmt.Println("done")
	}
}
