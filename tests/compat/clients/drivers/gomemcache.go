// Reads {"Pools": [[server]], "Keys": [base64]} and prints, for each pool, each key's position.
package main

import (
	"encoding/json"
	"log"
	"net"
	"os"

	"github.com/bradfitz/gomemcache/memcache"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	var request struct {
		Pools [][]string
		Keys  [][]byte
	}
	check(json.NewDecoder(os.Stdin).Decode(&request))
	var answers [][]int
	for _, pool := range request.Pools {
		var list memcache.ServerList
		check(list.SetServers(pool...))
		// By pointer, which tells the entries of a server that is listed twice apart.
		positions := map[net.Addr]int{}
		check(list.Each(func(address net.Addr) error {
			next := len(positions)
			positions[address] = next
			return nil
		}))
		var indexes []int
		for _, key := range request.Keys {
			address, err := list.PickServer(string(key))
			check(err)
			indexes = append(indexes, positions[address])
		}
		answers = append(answers, indexes)
	}
	check(json.NewEncoder(os.Stdout).Encode(answers))
}
