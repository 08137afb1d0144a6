# The writer for Dalli; see live.py.
require 'dalli'
require 'json'
require 'uri' # Dalli uses it without loading it.

Dalli.logger.level = Logger::FATAL
$stdout.sync = true
cases, keys = JSON.parse($stdin.gets, symbolize_names: true)
clients = cases.map { |given| Dalli::Client.new(given[:servers], given[:behaviors]) }
$stdin.each_line do |line|
  number, value = line.split
  keys.each do |key|
    clients[number.to_i].set(key, value, 0, raw: true)
  rescue Dalli::DalliError
    next
  end
  puts 'done'
end
